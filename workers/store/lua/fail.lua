#!lua flags=allow-oom
-- Give up on a job that raised an error: one that is held under this token or, with no token, one that nobody holds.
-- args: run, job (its name), cause, most_lps, and perhaps token
-- blobs: the LP, if there is one
local record = tonumber(field('format')) == FORMAT and record_of(args.job)
local is_ours = record and (args.token and record.token == args.token or not args.token and record.state == 'queued')
if is_ours then
  local spec = run_spec()
  fail(spec, record, args.cause)
  if blob(1) and redis.call('HLEN', keys.lps) < args.most_lps then redis.call('HSET', keys.lps, args.job, blob(1)) end
  advance(spec)
end
return sends
