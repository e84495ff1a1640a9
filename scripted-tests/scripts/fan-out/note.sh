# Appends its arguments to the root's log, so that the log shows what ran and in which order.
printf '%s;' "$*" >> "$npm_config_local_prefix/log"
