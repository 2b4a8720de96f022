#!lua flags=allow-oom
-- Release a run's windows that are due, queue its lost jobs again, and admit tracks.
-- args: run, most_tries
if not is_active() then return sends end
local spec = run_spec()
local messages -- the whole queue, read only if it is needed

local function has_message(name)
  messages = messages or table.concat(redis.call('LRANGE', keys['queue_' .. spec.queue], 0, -1))
  return string.find(messages, args.run .. '/' .. name .. '"', 1, true)
end

for _, name in ipairs(redis.call('ZRANGE', keys.due, '-inf', now, 'BYSCORE', 'LIMIT', 0, 500)) do
  local record = record_of(name)
  if record.state == 'waiting' then
    enqueue(spec, record)
  elseif record.state == 'queued' and has_message(name) then
    save(record, now + spec.lease)
  elseif record.state == 'running' and record.tries >= args.most_tries then
    fail(record, 'its worker died or froze in each of ' .. record.tries .. ' attempts, last on ' .. record.worker ..
         '; it may need more memory than the worker has')
  elseif record.state == 'queued' and (record.lost or 0) + 1 >= args.most_tries then
    fail(record, 'it left the queue ' .. args.most_tries .. ' times, but no worker began it; see the workers\' logs')
  else
    if record.state == 'queued' then record.lost = (record.lost or 0) + 1 end
    count('retries', record.job)
    enqueue(spec, record)
  end
end
advance(spec)
return sends
