-- Shared by every script. Python gives each script:
--   keys.NAME    the keys of workers/store/keys.py
--   args.NAME    named arguments, from JSON; the top of each script lists its own
--   blob(n)      the nth binary value
--   listed_keys  more keys, for a script that works on any number of tracks
-- Lua counts from 1, joins text with .., and treats only nil and false as false.
--
-- A job is a table from workers/store/spec.py:described. It is open from when it is ready until its commit. Its record
-- in keys.open has a state: waiting (for the clock), queued or running. keys.due says when the patrol looks at it next.

local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local sends = {} -- the messages that the caller is to send, each {job's name, queue}

local function blob(n)
  return ARGV[n + 1]
end

local function listed_keys()
  local listed = {}
  for i = NAMED_KEYS + 1, #KEYS do table.insert(listed, KEYS[i]) end
  return listed
end

local function field(name)
  return redis.call('HGET', keys.run, name)
end

local function run_spec()
  return cjson.decode(field('spec'))
end

-- A newer run is left to newer workers, and an older one waits for its upgrade.
local function is_active()
  return redis.call('SISMEMBER', keys.active, args.run) == 1 and tonumber(field('format')) == FORMAT
end

local function count(name, job, amount)
  redis.call('HINCRBY', keys.metrics, name .. '|' .. job.labels, amount or 1)
end

local function record_of(name)
  local raw = redis.call('HGET', keys.open, name)
  return raw and cjson.decode(raw)
end

local function save(record, due)
  redis.call('HSET', keys.open, record.job.name, cjson.encode(record))
  redis.call('ZADD', keys.due, due, record.job.name)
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

-- A window is released when its first job is ready or, on a live day, by the clock. Its other job shares that time.
local function open(spec, job)
  local record = {job = job, ready = now, released = now, attempts = 0, tries = 0}
  if job.releases_window then
    if spec.pace then
      record.released = release_time(spec, job.interval)
      record.ready = math.max(now, record.released)
    end
    redis.call('HSET', keys.waiting, 'released:' .. job.window, cjson.encode(record.released))
  elseif job.window then
    record.released = tonumber(redis.call('HGET', keys.waiting, 'released:' .. job.window))
  elseif job.due_at and field('begun') then
    record.deadline = release_time(spec, job.due_at)
  end
  enqueue(spec, record)
end

-- One more of the jobs that a successor needs is done.
local function arrive(spec, successor)
  local arrived = 'arrived:' .. successor.job.name
  if successor.needs > 1 and redis.call('HINCRBY', keys.waiting, arrived, 1) < successor.needs then return end
  redis.call('HDEL', keys.waiting, arrived)
  if successor.takes_turn then
    redis.call('RPUSH', keys.turns, cjson.encode(successor.job))
  else
    open(spec, successor.job)
  end
end

local function end_run(spec, state)
  redis.call('HSET', keys.run, 'state', state, 'finished', now)
  redis.call('SREM', keys.active, args.run)
  if spec.retention then redis.call('ZADD', keys.expiry, now + spec.retention, args.run) end
end

local function first_job_of(spec, track)
  local job = {}
  for name, value in pairs(spec.first_jobs[track % #spec.first_jobs + 1]) do
    job[name] = type(value) == 'string' and string.gsub(value, '{track}', track) or value
  end
  return job
end

local function room(spec)
  local jobs = 2
  for _, slots in ipairs(redis.call('HVALS', keys['slots_' .. spec.queue])) do jobs = jobs + 2 * slots end
  return jobs - redis.call('HLEN', keys.open)
end

-- Start tracks, and then their next days, while the workers have room for them. End the run once nothing is open,
-- unless it waits for the series of later days.
local function advance(spec)
  if not is_active() then return end
  local next_track = tonumber(field('next_track'))
  if next_track < spec.tracks and field('admits') then
    for track = next_track, math.min(spec.tracks, next_track + room(spec)) - 1 do
      redis.call('SADD', keys.working, track)
      open(spec, first_job_of(spec, track))
      redis.call('HSET', keys.run, 'next_track', track + 1)
    end
  end
  if spec.days then
    for _ = 1, math.min(redis.call('LLEN', keys.turns), room(spec)) do
      open(spec, cjson.decode(redis.call('LPOP', keys.turns)))
    end
  end
  if redis.call('HLEN', keys.open) > 0 then return end
  if redis.call('HLEN', keys.failures) > 0 then
    end_run(spec, 'failed')
  elseif not spec.is_fed or tonumber(field('days_fed') or 1) == spec.days then
    end_run(spec, 'done')
  end
end

local function fail(record, cause)
  close(record)
  record.cause = cause
  redis.call('HSET', keys.failures, record.job.name, cjson.encode(record))
  count('failures', record.job)
end

-- Delete a value of a hash. If it is a note of where a large value's pieces are, delete those too.
local function delete_value(hash, name)
  if redis.call('HSTRLEN', hash, name) < 200 then
    local pieces, identity = string.match(redis.call('HGET', hash, name) or '', '^parts:(%d+):(.+)$')
    for number = 1, tonumber(pieces or 0) do redis.call('HDEL', keys.parts, identity .. ':' .. number) end
  end
  redis.call('HDEL', hash, name)
end
