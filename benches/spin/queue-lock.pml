/* The same as queue-lock.conc. */
byte tail = N, behind[N] = N, inside
bool waits[N]

active [N] proctype p() {
  byte ahead
again:
  behind[_pid] = N
  d_step { ahead = tail; tail = _pid }
  if
  :: ahead != N ->
    waits[_pid] = true
    behind[ahead] = _pid
    !waits[_pid]
  :: else
  fi
  d_step { ahead = 0; inside++; assert(inside == 1) }
  inside--
  if
  :: behind[_pid] == N ->
    atomic { if :: tail == _pid -> tail = N; goto again :: else fi }
    behind[_pid] != N
  :: else
  fi
  waits[behind[_pid]] = false
  goto again
}
