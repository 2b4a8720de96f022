#!lua
-- Make a run of the inputs that were stored for it, and open its first job.
-- args: run, spec (as JSON), first_job, rules (the format of its results)
if redis.call('EXISTS', keys.run) == 1 then return sends end
redis.call('PERSIST', keys.values)
redis.call('PERSIST', keys.parts)
redis.call('SET', keys.format, FORMAT)
redis.call('HSET', keys.run, 'format', FORMAT, 'rules', args.rules, 'spec', args.spec, 'state', 'queued',
           'created', now, 'next_track', 0, 'windows_done', 0, 'released', 0)
redis.call('ZADD', keys.runs, now, args.run)
redis.call('SADD', keys.active, args.run)
note_if_live(run_spec())
open(run_spec(), args.first_job)
return sends
