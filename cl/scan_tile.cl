// An odd pitch spreads neighbouring items over the banks of local memory.
#define SCAN_PITCH (SCAN_WORDS | 1)

// Each work-group takes a tile of radix items, two for each work-item. Going up,
// it scans the tile by Brent and Kung's two sweeps. Going down, the tile starts
// one item early, with the finished item that it joins to all the others.
// All phases share one loop so that combine is compiled once.
kernel void scan_tile(global WORD *data, global const int *segments, int first, int count,
                      int flags, int stride, int radix, int begin) {
    local WORD tile[SCAN_TILE * SCAN_PITCH];
    scan_level level = {count, stride, flags & SCAN_REVERSE};
    data += (size_t)first * SCAN_WORDS;
    uint worker = get_local_id(0), workers = get_local_size(0);
    uint base = begin - 1 + get_group_id(0) * radix;
    uint size = min((uint)radix, level.count / level.stride - base);

    // Neighbouring work-items move neighbouring words.
    for (uint i = worker; i < size * SCAN_WORDS; i += workers) {
        uint slot = i / SCAN_WORDS, w = i % SCAN_WORDS;
        tile[slot * SCAN_PITCH + w] = data[(size_t)scan_element(level, base + slot) * SCAN_WORDS + w];
    }
    // The global fence orders these loads before the stores at the end.
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);

    uint depth = 32 - clz(size - 1);
    uint phases = flags & SCAN_DOWN ? 2 : 2 * depth - 1;
    for (uint phase = 0; phase < phases; phase++) {
        uint from, to;
        if (flags & SCAN_DOWN) {
            from = 0;
            to = 1 + worker + phase * workers;
        } else {
            uint reach = 1u << min(phase, phases - 1 - phase);
            from = (2 * worker + (phase < depth ? 1 : 2)) * reach - 1;
            to = from + reach;
        }
        bool active = to < size;
        if (active && (flags & SCAN_SEGMENTED))
            active = segments[scan_element(level, base + from)] == segments[scan_element(level, base + to)];
        if (active) {
            uint left = level.reverse ? to : from, right = level.reverse ? from : to;
            WORD a[SCAN_WORDS], b[SCAN_WORDS], out[SCAN_WORDS];
            for (int w = 0; w < SCAN_WORDS; w++) {
                a[w] = tile[left * SCAN_PITCH + w];
                b[w] = tile[right * SCAN_PITCH + w];
            }
            combine(a, b, out);
            for (int w = 0; w < SCAN_WORDS; w++)
                tile[to * SCAN_PITCH + w] = out[w];
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    }

    // The first item never changes.
    for (uint i = SCAN_WORDS + worker; i < size * SCAN_WORDS; i += workers) {
        uint slot = i / SCAN_WORDS, w = i % SCAN_WORDS;
        data[(size_t)scan_element(level, base + slot) * SCAN_WORDS + w] = tile[slot * SCAN_PITCH + w];
    }
}
