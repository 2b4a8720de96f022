#!lua flags=allow-oom
-- Take the lease on a job. ARGV: run, job, token, worker. Returns nothing for a message that is not wanted.
local run, job, token = ARGV[1], ARGV[2], ARGV[3]
local record = is_active(run) and record_of(run, job)
if not record or (record.state ~= 'queued' and record.token ~= token) then return false end
if record.token ~= token then
  record.attempts, record.tries = record.attempts + 1, record.tries + 1
end
record.state, record.token, record.worker, record.started = 'running', token, ARGV[4], now
local spec = spec_of(run)
save(run, job, record, now + spec.lease)
local kind, _, interval = parts(job)
if kind == 'forward' or field(run, 'state') == 'queued' then redis.call('HSET', key(run), 'state', 'running') end
-- From here on no update may touch this interval.
if kind == 'sp' and spec.queue == 'live' then redis.call('HSET', key(run), 'released', interval) end
return {field(run, 'created'), tostring(now - record.released), tostring(spec.lease)}
