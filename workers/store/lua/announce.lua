#!lua flags=allow-oom
-- Say that a worker is alive, and forget those that are not.
-- args: worker, live_slots, batch_slots, seconds (for how long)
redis.call('ZADD', keys.workers, now + args.seconds, args.worker)
redis.call('HSET', keys.slots_live, args.worker, args.live_slots)
redis.call('HSET', keys.slots_batch, args.worker, args.batch_slots)
redis.call('HSET', keys.worker_formats, args.worker, FORMAT)
for _, worker in ipairs(redis.call('ZRANGE', keys.workers, '-inf', now, 'BYSCORE')) do
  redis.call('ZREM', keys.workers, worker)
  redis.call('HDEL', keys.slots_live, worker)
  redis.call('HDEL', keys.slots_batch, worker)
  redis.call('HDEL', keys.worker_formats, worker)
end
return true
