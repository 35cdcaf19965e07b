/* The same as cache.conc. */
mtype = { want_read, want_write, invalidate, dropped, may_read, may_write, read_only, writable }
mtype line[N], request[N], order[N], reply[N]

active [N] proctype cache() {
  do
  :: d_step { !request[_pid] && !line[_pid] -> request[_pid] = want_read }
  :: d_step { !request[_pid] && line[_pid] != writable -> request[_pid] = want_write }
  :: d_step {
      order[_pid] == invalidate && !reply[_pid] -> order[_pid] = 0; reply[_pid] = dropped; line[_pid] = 0
    }
  :: d_step { order[_pid] == may_read -> line[_pid] = read_only; order[_pid] = 0 }
  :: d_step { order[_pid] == may_write -> line[_pid] = writable; order[_pid] = 0 }
  od
}

#define FOR_CACHE(other) \
  :: d_step { \
      !task && request[other] -> task = request[other]; request[other] = 0; client = other; must_drop = shares \
    } \
  :: d_step { \
      task && (must_drop >> other & 1) && !order[other] && (task == want_write || is_owned) -> \
      order[other] = invalidate; must_drop = must_drop & ~(1 << other) \
    } \
  :: d_step { \
      task && reply[other] == dropped -> reply[other] = 0; shares = shares & ~(1 << other); is_owned = 0 \
    }

active proctype directory() {
  byte shares, must_drop, client, j
  bool is_owned
  mtype task
  do
  FOR_CACHE(0) FOR_CACHE(1) FOR_CACHE(2) FOR_CACHE(3)
#if N > 4
  FOR_CACHE(4)
#endif
  :: d_step {
      task && !order[client] && !is_owned && (task == want_read || !shares) ->
      is_owned = (task == want_write)
      order[client] = (is_owned -> may_write : may_read)
      shares = shares | 1 << client; task = 0
      for (j : 0 .. N - 1) { assert(j == client || !line[j] || !is_owned && line[j] == read_only) }
      j = 0
    }
  od
}
