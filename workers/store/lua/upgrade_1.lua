#!lua
-- Give a run of format 1 today's format. Does nothing if the run has changed since Python looked at it.
-- args: run, seen (fields of the run), working (how many tracks were), spec (as JSON), dropped_windows, restarts_name,
--   first_job
-- blobs: the jobs from which it goes on
-- listed keys: those of the tracks that start again
for name, value in pairs(args.seen) do
  if field(name) ~= value then return sends end
end
if redis.call('SCARD', keys.working) ~= args.working then return sends end

for _, key in ipairs(listed_keys()) do redis.call('UNLINK', key) end
redis.call('UNLINK', keys.open, keys.due, keys.waiting, keys.failures, keys.lps)
redis.call('HINCRBY', keys.run, 'windows_done', string.format('%d', -args.dropped_windows))
redis.call('HDEL', keys.run, 'admits')
if field('begun') then
  redis.call('HSET', keys.values, args.restarts_name, blob(1))
  redis.call('HSETNX', keys.run, 'rules', field('format'))
else
  redis.call('HDEL', keys.run, 'rules')
end
redis.call('HSET', keys.run, 'spec', args.spec)
take_over()
open(run_spec(), args.first_job)
return sends
