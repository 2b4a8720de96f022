#!lua flags=allow-oom
-- Take the lease on a job. Returns its claim, or nothing for a message that is not wanted.
-- args: run, job (its name), token, worker, is_near
local record = is_active() and record_of(args.job)
if not record or (record.state ~= 'queued' and record.token ~= args.token) then return false end
if field('state') == 'queued' then redis.call('HSET', keys.run, 'state', 'running') end
return take(run_spec(), record)
