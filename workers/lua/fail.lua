#!lua flags=allow-oom
-- Give up on a job whose work raised an error. ARGV: run, job, token, cause, the LP or ''.
local run, job = ARGV[1], ARGV[2]
local record = record_of(run, job)
if record and record.token == ARGV[3] then
  local spec = spec_of(run)
  fail(run, spec, job, record, ARGV[4])
  if ARGV[5] ~= '' and redis.call('HLEN', key(run, 'lps')) < 10 then redis.call('HSET', key(run, 'lps'), job, ARGV[5]) end
  advance(run, spec)
end
return sends
