#!lua flags=allow-oom
-- Stop a run. Its open jobs stay, for resume. ARGV: run.
local run = ARGV[1]
if redis.call('SREM', 'clearing:active', run) == 1 then
  redis.call('HSET', key(run), 'state', 'cancelled', 'finished', now)
  local retention = spec_of(run).retention
  if retention then redis.call('ZADD', 'clearing:expiry', now + retention, run) end
end
return sends
