#!lua flags=allow-oom
-- Stop a run. Its open jobs stay, for resume.
-- args: run
if redis.call('SISMEMBER', keys.active, args.run) == 1 then end_run(run_spec(), 'cancelled') end
return true
