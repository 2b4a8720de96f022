#!/bin/sh
# Redis for Clearing. The settings go in on standard input, so that the password is in no process's arguments.
set -eu
: "${REDISCLI_AUTH:?must hold the password}"
password=$(printf '%s' "$REDISCLI_AUTH" | sed 's/[\\"]/\\&/g')
exec redis-server - "$@" <<CONFIG
requirepass "$password"
appendonly yes
appendfsync always
save ""
maxmemory-policy noeviction
CONFIG
