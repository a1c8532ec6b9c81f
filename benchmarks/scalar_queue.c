/* A first come, first served queue as one scalar loop, with the units' free times in a binary heap.
 *
 * It does less than our simulator: arrivals are Poisson at one rate, jobs are exponential with a mean of an
 * hour, staffing is constant, and nothing is tallied by hour.
 *
 * Usage: scalar_queue CALLS_AN_HOUR UNITS HOURS
 * Prints the calls, those that waited, their hours of waiting, and the seconds of processor time.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* From Marsaglia's xorshift generator, which is about the cheapest there is. */
static double exponential(uint64_t *state) {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    return -log(((*state >> 11) + 0.5) * 0x1p-53);
}

static void replace_least(double *heap, int size, double value) {
    int at = 0;
    for (int child = 1; child < size; child = 2 * at + 1) {
        child += child + 1 < size && heap[child + 1] < heap[child];
        if (value <= heap[child]) break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = value;
}

int main(int count, char **words) {
    if (count != 4) return 2;
    double gap = 1 / atof(words[1]), hours = atof(words[3]), waiting = 0;
    int units = atoi(words[2]);
    double *free_at = calloc(units, sizeof *free_at);
    long long calls = 0, waited = 0;
    uint64_t state = 0x9E3779B97F4A7C15;
    for (double now = gap * exponential(&state); now < hours; now += gap * exponential(&state)) {
        double start = free_at[0] > now ? free_at[0] : now;
        replace_least(free_at, units, start + exponential(&state));
        calls++;
        waited += start > now;
        waiting += start - now;
    }
    printf("%lld %lld %f %f\n", calls, waited, waiting, (double)clock() / CLOCKS_PER_SEC);
    return 0;
}
