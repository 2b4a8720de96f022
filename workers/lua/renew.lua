#!lua flags=allow-oom
-- Extend a lease. ARGV: run, job, token.
local record = record_of(ARGV[1], ARGV[2])
if record and record.state == 'running' and record.token == ARGV[3] then
  redis.call('ZADD', key(ARGV[1], 'due'), now + spec_of(ARGV[1]).lease, ARGV[2])
end
return sends
