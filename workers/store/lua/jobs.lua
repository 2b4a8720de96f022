-- A job is a table from workers/store/spec.py:described. It is open from when it is ready until its commit. Its record
-- in keys.open has a state: waiting (for the clock), queued or running. keys.due says when the reaper looks at it next.
-- A track's first job may have riders: the next tracks, which the same worker begins afterwards.

local function record_of(name)
  local raw = redis.call('HGET', keys.open, name)
  return raw and cjson.decode(raw)
end

local function save(record, due)
  redis.call('HSET', keys.open, record.job.name, cjson.encode(record))
  redis.call('ZADD', keys.due, due, record.job.name)
  redis.call('ZADD', keys.due_runs, 'LT', due, args.run)
end

local function close(record)
  redis.call('HDEL', keys.open, record.job.name)
  redis.call('ZREM', keys.due, record.job.name)
end

local function enqueue(spec, record)
  record.trouble, record.is_full = nil, nil
  if record.ready > now then
    record.state = 'waiting'
    return save(record, record.ready)
  end
  record.state = 'queued'
  save(record, now + spec.lease)
  table.insert(sends, {record.job.name, spec.queue})
end

-- When the clock of a live run releases a window.
local function release_time(spec, interval)
  local begun = tonumber(field('begun'))
  return math.max(begun, (spec.origin or begun) + (interval - 1) * spec.pace)
end

-- A window is released when its first job is ready or, on a live day, by the clock. Its other job is given that time.
local function open(spec, job, released, riders)
  local record = {job = job, ready = now, released = released or now, attempts = 0, tries = 0, riders = riders}
  if job.releases_window and spec.pace then
    record.released = release_time(spec, job.interval)
    record.ready = math.max(now, record.released)
  elseif job.due_at and field('begun') then
    record.deadline = release_time(spec, job.due_at)
  end
  enqueue(spec, record)
end

-- A track's jobs that some but not all of their predecessors are done for. By name: arrivals, and perhaps released.
local function awaited_of(track)
  return cjson.decode(redis.call('HGET', keys.waiting, 'awaited:' .. track) or '{}')
end

local function save_awaited(track, awaited)
  if next(awaited) then
    redis.call('HSET', keys.waiting, 'awaited:' .. track, cjson.encode(awaited))
  else
    redis.call('HDEL', keys.waiting, 'awaited:' .. track)
  end
end

-- More of the jobs that a successor needs are done.
local function arrive(spec, successor)
  local job, arrivals, released = successor.job, successor.arrivals, successor.released
  if arrivals < successor.needs then
    local awaited = awaited_of(job.track)
    local earlier = awaited[job.name] or {arrivals = 0}
    arrivals, released = arrivals + earlier.arrivals, released or earlier.released
    awaited[job.name] = arrivals < successor.needs and {arrivals = arrivals, released = released} or nil
    save_awaited(job.track, awaited)
  end
  if arrivals < successor.needs then return end
  if successor.takes_turn then
    redis.call('RPUSH', keys.turns, cjson.encode(job))
  else
    open(spec, job, released)
  end
end

-- Queue the jobs of a hash with fresh tries.
local function queue_again(spec, hash)
  for _, raw in ipairs(redis.call('HVALS', hash)) do
    local record = cjson.decode(raw)
    record.tries, record.lost, record.cause, record.token = 0, nil, nil, nil
    -- A pause is no latency, unless the clock is waiting for the result.
    if not spec.pace then record.ready, record.released = now, now end
    enqueue(spec, record)
  end
end

-- End every lease, and queue every open job again.
local function reopen(spec)
  queue_again(spec, keys.open)
  if spec.pace then return end
  for _, name in ipairs(redis.call('HKEYS', keys.waiting)) do
    local track = string.match(name, '^awaited:(.+)')
    if track then
      local awaited = awaited_of(track)
      for _, job in pairs(awaited) do job.released = job.released and now end
      save_awaited(track, awaited)
    end
  end
end

local function first_job_of(spec, track)
  local job = {}
  for name, value in pairs(spec.first_jobs[track % #spec.first_jobs + 1]) do
    job[name] = type(value) == 'string' and string.gsub(value, '{track}', track) or value
  end
  return job
end

-- Open the first job of each rider, alone.
local function let_riders_go(spec, record)
  for _, rider in ipairs(record.riders or {}) do open(spec, first_job_of(spec, rider)) end
  record.riders = nil
end

local function slots_of(spec)
  return tonumber(redis.call('HGET', keys.slots, spec.queue) or 0)
end

-- Live jobs wait for a stint to end, so stints are short while any live run is about.
local BESIDE_LIVE_SECONDS, LIVE_REMEMBERED_SECONDS = 1, 30
local function stint_of(spec)
  return redis.call('EXISTS', keys.live) == 1 and math.min(spec.stint, BESIDE_LIVE_SECONDS) or spec.stint
end

local function note_if_live(spec)
  if spec.pace then redis.call('SET', keys.live, 1, 'EX', LIVE_REMEMBERED_SECONDS) end
end

-- A lone track on an idle cluster is quicker with SP and PP on two workers, but that takes a commit for each job.
-- So it pays only for a worker that is near Redis.
local MOST_LONE_RUNS = 4
local function commits_each_job(spec, job)
  return spec.pace ~= nil or redis.call('HEXISTS', keys.waiting, 'careful:' .. job.track) == 1 or (
    args.is_near and redis.call('SCARD', keys.working) == 1 and slots_of(spec) > 1 and
    redis.call('LLEN', keys['queue_' .. spec.queue]) <= 1 and redis.call('SCARD', keys.active) <= MOST_LONE_RUNS)
end

-- Give args.worker the lease on a job, under args.token. Returns the fields of workers/worker/claim.py:Claim.
local function take(spec, record)
  local job = record.job
  if record.token ~= args.token then record.attempts, record.tries = record.attempts + 1, record.tries + 1 end
  record.state, record.token, record.worker, record.started, record.lost = 'running', args.token, args.worker, now, nil
  save(record, now + spec.lease)
  -- From here on no update may touch this interval.
  if spec.pace and job.releases_window and job.interval > tonumber(field('released')) then
    redis.call('HSET', keys.run, 'released', job.interval)
  end
  return cjson.encode({
    name = job.name, created = field('created'), now = now, lease = spec.lease, attempts = record.attempts,
    ready = record.ready, released = record.released, deadline = record.deadline, riders = record.riders,
    stint = stint_of(spec), awaited = awaited_of(job.track), commits_each_job = commits_each_job(spec, job)})
end

local function fail(spec, record, cause)
  close(record)
  let_riders_go(spec, record)
  record.cause = cause
  redis.call('HSET', keys.failures, record.job.name, cjson.encode(record))
  count('failures', record.job)
end
