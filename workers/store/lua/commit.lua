#!lua
-- A job's result, its metrics and its successors' readiness, in one step. The first commit wins.
-- args: run, created (tells the run from an earlier one of its id), job (its name), kind, track, interval, worker,
--   seconds, solver_seconds, counts, writes and deletes (names of values), successors (each a job, how many
--   predecessors it needs, and whether it takes turns), begins_run, ends_track, and perhaps warnings, a publication,
--   an outcome (the name of its result) and the day that this is of
-- blobs: the value of each of the writes, then the result if there is one
local record = field('created') == args.created and record_of(args.job)
if not record then return sends end
local spec, job = run_spec(), record.job
local queued = math.max((record.started or now) - record.ready, 0)
local latency = math.max(now - record.released, 0)

local function observe(name, seconds)
  local bucket = '+Inf'
  for i = #spec.buckets, 1, -1 do
    if seconds <= tonumber(spec.buckets[i]) then bucket = spec.buckets[i] end
  end
  local series = name .. '|' .. job.labels .. '|'
  redis.call('HINCRBY', keys.metrics, series .. bucket, 1)
  redis.call('HINCRBY', keys.metrics, series .. 'microseconds', string.format('%.0f', seconds * 1e6))
end

local function measure()
  count('jobs', job)
  observe('solve', args.solver_seconds)
  observe('queue_wait', queued)
  if job.window then observe('window_latency', latency) end
  if record.deadline and now > record.deadline then count('late_forward_markets', job) end
  for name, amount in pairs(args.counts) do count(name, job, amount) end
  -- The fields of clearing/run/jobs.py:JobTimes.
  redis.call('RPUSH', keys.log, string.format('["%s",%d,%s,%d,%.6f,%.6f,%.6f,%s]',
    args.kind, args.interval, cjson.encode(args.worker), record.attempts, queued, args.seconds, args.solver_seconds,
    job.ends_window and string.format('%.6f', latency) or 'null'))
end

local function end_window()
  redis.call('HDEL', keys.waiting, 'released:' .. job.window)
  redis.call('HSET', keys.values, 'cleared', job.interval)
  redis.call('HINCRBY', keys.run, 'windows_done', 1)
  if latency > spec.deadline then
    count('deadline_misses', job)
    redis.call('HINCRBY', keys.run, 'deadline_misses', 1)
  end
  if args.publication then
    redis.call('XADD', keys.stream, 'MAXLEN', spec.kept_entries or spec.windows, job.interval .. '-0', 'format', 1,
               'interval', job.interval, 'latency_seconds', string.format('%.6f', latency), 'result', args.publication)
  end
end

local function keep_outcome()
  local times = table.concat(redis.call('LRANGE', keys.log, 0, -1), ',')
  redis.call('HSET', keys.outcomes, args.outcome, blob(#args.writes + 1))
  redis.call('HSET', keys.logs, args.outcome, '[' .. times .. ']')
  redis.call('UNLINK', keys.log)
  -- A day is done when its forward market and every track are.
  if args.day and redis.call('HINCRBY', keys.waiting, 'ended:' .. args.day, 1) > spec.tracks then
    redis.call('HDEL', keys.waiting, 'ended:' .. args.day)
    redis.call('HSET', keys.run, 'days_done', args.day)
  end
end

local function end_track()
  redis.call('RPUSH', keys.finished, args.track)
  redis.call('SREM', keys.working, args.track)
  if redis.call('EXISTS', keys.parts) == 1 then
    for _, name in ipairs(redis.call('HKEYS', keys.values)) do delete_value(keys.values, name) end
  end
  redis.call('UNLINK', keys.values)
end

close(record)
for n, name in ipairs(args.writes) do redis.call('HSET', keys.values, name, blob(n)) end
for _, name in ipairs(args.deletes) do delete_value(keys.values, name) end
measure()
if args.begins_run then
  redis.call('HSETNX', keys.run, 'begun', cjson.encode(now))
  redis.call('HSET', keys.run, 'admits', 1)
end
if args.warnings then redis.call('HSET', keys.run, 'warnings', args.warnings) end
if job.ends_window then end_window() end
if args.outcome then keep_outcome() end
if args.ends_track then end_track() end
for _, successor in ipairs(args.successors) do arrive(spec, successor) end
advance(spec)
return sends
