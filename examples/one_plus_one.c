/* A (1+1) evolution strategy with the one-fifth success rule, as a program for relopt.
 *
 *     cc -O2 -o one_plus_one examples/one_plus_one.c -lm
 *     relopt solve life-support --optimizer program:./one_plus_one
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double uniform(void) { return rand() / (double)RAND_MAX; }

int main(void) {
    int n;
    long long budget;
    unsigned seed;
    if (scanf("%d %lld %u", &n, &budget, &seed) != 3) return 1;
    double low[n], high[n], whole[n], best[n], x[n], cost, least = INFINITY, step = 0.5;
    for (int i = 0; i < n; i++) if (scanf("%lf", &low[i]) != 1) return 1;
    for (int i = 0; i < n; i++) if (scanf("%lf", &high[i]) != 1) return 1;
    for (int i = 0; i < n; i++) if (scanf("%lf", &whole[i]) != 1) return 1;
    srand(seed);
    for (int i = 0; i < n; i++) best[i] = low[i] + uniform() * (high[i] - low[i]);
    while (budget-- > 0 && step > 1e-9) {
        for (int i = 0; i < n; i++) {
            x[i] = best[i] + step * (2 * uniform() - 1) * (high[i] - low[i]);
            x[i] = fmin(fmax(x[i], low[i]), high[i]);
            printf("%.17g ", x[i]);
        }
        printf("\n");
        fflush(stdout); /* or relopt never sees the point */
        if (scanf("%lf", &cost) != 1) break;
        step = fmin(step * (cost < least ? 1.5 : 0.9), 1);
        if (cost < least) {
            least = cost;
            for (int i = 0; i < n; i++) best[i] = x[i];
        }
    }
    return 0; /* if some budget is left, relopt starts it again with another seed */
}
