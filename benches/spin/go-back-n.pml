/* The same as go-back-n.conc. */
#define M (N + 1)

chan frames = [3] of { byte, bool }
chan acks = [2] of { byte }
bool payloads[M]

active proctype sender() {
  byte base, fresh, cursor, ack
  do
  :: (fresh + M - base) % M < N ->
    atomic { if :: payloads[fresh] = 0 :: payloads[fresh] = 1 fi; fresh = (fresh + 1) % M }
  :: cursor != fresh && len(frames) < 3 ->
    d_step { frames!cursor, payloads[cursor]; cursor = (cursor + 1) % M }
  :: cursor != base -> cursor = base
  :: acks?ack -> d_step { base = ack; cursor = ack; ack = 0 }
  od
}

active proctype receiver() {
  byte expected, number
  bool payload
  do
  :: frames?number, payload
    atomic {
      if
      :: skip
      :: number == expected -> assert(payload == payloads[expected]); expected = (expected + 1) % M
      fi
      number = 0; payload = 0
    }
    if :: true -> acks!expected :: true fi
  od
}
