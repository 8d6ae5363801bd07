// Each work-item merges one word of the reports of a run of blocks, by the rule for that word. A run is its
// first block and their number. Results are pairs if the words are floats, whose sums would otherwise lose digits.
#pragma OPENCL FP_CONTRACT OFF
#define WORD(block, word) reports[((size_t)(block) * width + (word)) * words]

kernel void merge(global const real *reports, global const int *blocks, global const int *rules, global const int *runs,
                  global real *merged, int count, int width, int words) {
    const int run = get_global_id(0) / width, word = get_global_id(0) % width;
    if (run >= count) return;
    const int first = runs[2 * run], end = first + runs[2 * run + 1], rule = rules[word];
    const int length = blocks[(size_t)first * FIELDS + LENGTH]; // of all but the last
    real high = 0, low = 0, worst = 0;
    for (int block = first; block < end; block++) {
        const real value = WORD(block, word), rest = words == 2 ? (&WORD(block, word))[1] : 0;
        global const int *fields = blocks + (size_t)block * FIELDS;
        const bool worse = rule == WORST_ROW && WORD(block, WORST) > worst;
        if (rule == SUM) {
            const real sum = high + value, share = sum - high;
            low += (high - (sum - share)) + (value - share) + rest;
            high = sum;
        } else if (rule == LARGEST && (value > high || value != value) || rule == WORST_SIZE && value > high || rule == LEADING && block == first) {
            high = value;
            low = rest;
        } else if (rule == FIRST_ROW && value != 0 && high == 0 || rule == LAST_ROW && value != 0 || worse) {
            const int row = value == 0 ? 0 : 1 + (block - first) * length + (value > 1 ? (int)min(value, (real)fields[LENGTH]) - 1 : 0);
            high = row;
            low = row - (int)high;
            worst = worse ? WORD(block, WORST) : worst;
        }
    }
    global real *result = merged + (size_t)get_global_id(0) * (sizeof(real) == 4 ? 2 : 1);
    if (sizeof(real) == 4) {
        result[0] = high;
        result[1] = low;
    } else {
        result[0] = isfinite(high) ? high + low : high;
    }
}
