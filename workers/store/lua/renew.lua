#!lua flags=allow-oom
-- Extend a lease, and note what keeps its worker from finishing. Returns nothing if the job is no longer wanted.
-- args: run, job (its name), token, and perhaps trouble and is_full, and search (how far a commitment has come)
local record = record_of(args.job)
if not record then return false end
local is_ours = record.state == 'running' and record.token == args.token
if not is_active() then
  if is_ours then
    record.state, record.token, record.trouble = 'queued', nil, nil
    save(record, now)
  end
  return false
end
if is_ours then
  record.trouble, record.is_full = args.trouble, args.is_full
  if not field('begun') then
    if args.search then
      redis.call('HSET', keys.run, 'search', args.search)
    else
      redis.call('HDEL', keys.run, 'search')
    end
  end
  save(record, now + run_spec().lease)
end
return true
