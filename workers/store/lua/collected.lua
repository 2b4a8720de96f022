#!lua flags=allow-oom
-- Drop the outcomes that a command has moved to its disk, which may make room for more tracks.
-- args: run, outcomes (their names)
for _, name in ipairs(args.outcomes) do
  delete_value(keys.outcomes, name)
  redis.call('HDEL', keys.logs, name)
end
if is_active() then advance(run_spec()) end
return sends
