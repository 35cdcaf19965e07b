/* Each process adds 1 to a counter, with a bug: the load and the store are two steps. */
#define N 2

byte count

proctype adder() {
  byte seen
  seen = count
  count = seen + 1
}

init {
  byte i
  atomic { for (i : 1 .. N) { run adder() } }
  _nr_pr == 1
  printf("the count is %d\n", count)
  assert(count == N)
}
