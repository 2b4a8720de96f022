#!lua
-- Append an update, if the run is still as it was when the update was checked.
-- ARGV: run, the latest released interval, the number of earlier updates, the update.
local run = ARGV[1]
if field(run, 'released') ~= ARGV[2] or redis.call('LLEN', key(run, 'updates')) ~= tonumber(ARGV[3]) then return 0 end
return redis.call('RPUSH', key(run, 'updates'), ARGV[4])
