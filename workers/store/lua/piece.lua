#!lua
-- Store one piece of a large value, for a job that is still open.
-- args: run, job (its name), name (of the piece)
-- blobs: the piece
if record_of(args.job) then redis.call('HSET', keys.parts, args.name, blob(1)) end
return true
