#!lua flags=allow-oom
-- Release a run's windows that are due, queue its lost jobs again, and admit tracks.
-- args: run, due (each due job's name, and whether it has a message), as_of (when that was so), most_tries,
--   counts_lost (false while a lost message says nothing about its job)
if redis.call('SISMEMBER', keys.active, args.run) == 0 then redis.call('ZREM', keys.due_runs, args.run) end
if not is_active() then return sends end
local spec = run_spec()

local function look_at(record, has_message)
  if record.state == 'waiting' then
    enqueue(spec, record)
  elseif record.state == 'queued' and has_message then
    save(record, now + spec.lease)
  elseif record.state == 'running' and record.tries >= args.most_tries then
    fail(spec, record, 'its worker died or froze in each of ' .. record.tries .. ' attempts, last on ' ..
         record.worker .. '; it may need more memory than the worker has')
  elseif record.state == 'queued' and args.counts_lost and (record.lost or 0) + 1 >= args.most_tries then
    fail(spec, record, 'it left the queue ' .. args.most_tries ..
         ' times, but no worker began it; see the workers\' logs')
  else
    if record.state == 'queued' and args.counts_lost then record.lost = (record.lost or 0) + 1 end
    -- Any job of the stint may be what kills its workers. Committing each one finds out which.
    if record.state == 'running' and record.tries > 1 then
      let_riders_go(spec, record)
      redis.call('HSET', keys.waiting, 'careful:' .. record.job.track, 1)
    end
    count('retries', record.job)
    enqueue(spec, record)
  end
end

for _, job in ipairs(args.due) do
  local due = redis.call('ZSCORE', keys.due, job.name)
  if due and tonumber(due) <= args.as_of then look_at(record_of(job.name), job.has_message) end
end
local soonest = redis.call('ZRANGE', keys.due, 0, 0, 'WITHSCORES')[2]
if soonest then redis.call('ZADD', keys.due_runs, soonest, args.run) else redis.call('ZREM', keys.due_runs, args.run) end
advance(spec)
return sends
