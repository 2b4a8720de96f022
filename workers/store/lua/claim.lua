#!lua flags=allow-oom
-- Take the lease on a job. Returns nothing for a message that is not wanted.
-- args: run, job (its name), token, worker
local record = is_active() and record_of(args.job)
if not record or (record.state ~= 'queued' and record.token ~= args.token) then return false end
if record.token ~= args.token then
  record.attempts, record.tries = record.attempts + 1, record.tries + 1
end
record.state, record.token, record.worker, record.started, record.lost = 'running', args.token, args.worker, now, nil
local spec = run_spec()
save(record, now + spec.lease)
if field('state') == 'queued' then redis.call('HSET', keys.run, 'state', 'running') end
-- From here on no update may touch this interval.
if spec.pace and record.job.releases_window and record.job.interval > tonumber(field('released')) then
  redis.call('HSET', keys.run, 'released', record.job.interval)
end
return {field('created'), tostring(now - record.released), tostring(spec.lease)}
