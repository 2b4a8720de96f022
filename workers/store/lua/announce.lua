#!lua flags=allow-oom
-- Say that a worker is alive, and forget those that are not. Returns how many are, and if a live run is about.
-- args: worker, live_slots, batch_slots, seconds (for how long), recounts (even if no worker has come or gone)
local has_changed = redis.call('ZADD', keys.workers, now + args.seconds, args.worker) == 1
if has_changed then
  redis.call('HSET', keys.slots_live, args.worker, args.live_slots)
  redis.call('HSET', keys.slots_batch, args.worker, args.batch_slots)
  redis.call('HSET', keys.worker_formats, args.worker, FORMAT)
end
for _, worker in ipairs(redis.call('ZRANGE', keys.workers, '-inf', now, 'BYSCORE')) do
  redis.call('ZREM', keys.workers, worker)
  redis.call('HDEL', keys.slots_live, worker)
  redis.call('HDEL', keys.slots_batch, worker)
  redis.call('HDEL', keys.worker_formats, worker)
  has_changed = true
end
for _, queue in ipairs((has_changed or args.recounts) and {'live', 'batch'} or {}) do
  local total = 0
  for _, slots in ipairs(redis.call('HVALS', keys['slots_' .. queue])) do total = total + slots end
  redis.call('HSET', keys.slots, queue, total)
end
return {redis.call('ZCARD', keys.workers), redis.call('EXISTS', keys.live)}
