#!lua
-- Append an update, if the run is still as it was when the update was checked.
-- args: run, released (the latest released interval), earlier (the number of updates), and spec (as JSON) if it adds
--   days
-- blobs: the update
if tonumber(field('released')) ~= args.released or redis.call('LLEN', keys.updates) ~= args.earlier then return false end
redis.call('RPUSH', keys.updates, blob(1))
if args.spec then redis.call('HSET', keys.run, 'spec', args.spec) end
return true
