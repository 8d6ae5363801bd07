// A work-item has a block in each lane. Lanes past the last block repeat it.
typedef struct {
	int block[LANES], start[LANES], length[LANES];
	int lowest, highest, shortest, longest, starts;
} lanes_t;

#define INLINE static inline __attribute__((always_inline))
#define APART static __attribute__((noinline))
#define EACH_LANE _Pragma("unroll") for (int l = 0; l < LANES; l++)
#ifndef __has_builtin
#define __has_builtin(name) 0
#endif

// Some drivers split vloadn and swizzles into halves, which triples their cost.
#if __has_builtin(__builtin_shufflevector)
typedef realv loose __attribute__((aligned(sizeof(real))));
#define READ(from) (*(global const loose *)(from))
#define WRITE(to, v) (*(global loose *)(to) = (v))
#define PICK(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define READ(from) LOAD(0, from)
#define WRITE(to, v) STORE(v, 0, to)
#define PICK(a, b, lanes) shuffle2(a, b, (picks)(lanes))
#endif

INLINE lanes_t find_lanes(global const int *blocks, int group, int count) {
	lanes_t s = {.lowest = INT_MAX, .shortest = INT_MAX};
	for (int l = 0; l < LANES; l++) {
		s.block[l] = min(group * LANES + l, count - 1);
		s.start[l] = blocks[(size_t)s.block[l] * FIELDS];
		s.length[l] = blocks[(size_t)s.block[l] * FIELDS + 1];
		s.lowest = min(s.lowest, s.start[l]);
		s.highest = max(s.highest, s.start[l]);
		s.shortest = min(s.shortest, s.length[l]);
		s.longest = max(s.longest, s.length[l]);
		s.starts |= s.start[l];
	}
	return s;
}

APART realv read_field(global const int *blocks, const lanes_t *s, int field) {
	real v[LANES];
	EACH_LANE v[l] = blocks[(size_t)s->block[l] * FIELDS + field];
	return LOAD(0, v);
}

APART realv read_slot(global const real *slots, int words, global const int *field, const lanes_t *s) {
	real v[LANES];
	EACH_LANE v[l] = slots[(size_t)field[(size_t)s->block[l] * FIELDS] * words];
	return LOAD(0, v);
}

APART void write_slot(global real *slots, int words, global const int *field, const lanes_t *s, realv value) {
	real v[LANES];
	STORE(value, 0, v);
	EACH_LANE slots[(size_t)field[(size_t)s->block[l] * FIELDS] * words] = v[l];
}

APART void write_report(global real *reports, int words, const lanes_t *s, realv value) {
	real v[LANES];
	STORE(value, 0, v);
	EACH_LANE reports[(size_t)s->block[l] * words] = v[l];
}

// Each round exchanges one bit of an entry's vector with the same bit of its lane.
#define EXCHANGE(v, bit) EACH_LANE if (!(l & bit)) { \
	const realv low = PICK(v[l], v[l | bit], LOW_##bit); \
	v[l | bit] = PICK(v[l], v[l | bit], HIGH_##bit); \
	v[l] = low; \
}

INLINE void transpose(realv *v) {
#if LANES > 4
	EXCHANGE(v, 4)
#endif
#if LANES > 2
	EXCHANGE(v, 2)
#endif
	EXCHANGE(v, 1)
}

// The last vector of a slot may overlap the one before.
APART void read_slots(realv *to, global const real *slots, int words, global const int *field, const lanes_t *s) {
	global const real *from[LANES];
	EACH_LANE from[l] = slots + (size_t)field[(size_t)s->block[l] * FIELDS] * words;
	for (int next = 0; next < words; next += LANES) {
		const int k = min(next, words - LANES);
		realv v[LANES];
		EACH_LANE v[l] = READ(from[l] + k);
		transpose(v);
		EACH_LANE to[k + l] = v[l];
	}
}

APART void write_slots(const realv *from, global real *slots, int words, global const int *field, const lanes_t *s) {
	global real *to[LANES];
	EACH_LANE to[l] = slots + (size_t)field[(size_t)s->block[l] * FIELDS] * words;
	for (int next = 0; next < words; next += LANES) {
		const int k = min(next, words - LANES);
		realv v[LANES];
		EACH_LANE v[l] = from[k + l];
		transpose(v);
		EACH_LANE WRITE(to[l] + k, v[l]);
	}
}

APART void read_edge(realv *tile, global const real *stream, int width, const lanes_t *s, int row, int rows, int height) {
	for (int k = 0; k < height * width; k++) {
		real v[LANES];
		for (int l = 0; l < LANES; l++)
			v[l] = stream[(size_t)clamp(s->start[l] + row + k / width, 0, rows - 1) * width + k % width];
		tile[k] = LOAD(0, v);
	}
}

// The lanes are more streams than the processor follows, so the tile that many ahead is asked for.
INLINE void read_tile(realv *tile, global const real *stream, int width, const lanes_t *s, int row, int rows, int ahead) {
	if (s->lowest + row < 0 || s->highest + row > rows - LANES) {
		read_edge(tile, stream, width, s, row, rows, LANES);
		return;
	}
#pragma unroll 1
	for (int k = 0; k < width; k++) {
		realv v[LANES];
		EACH_LANE {
			global const real *from = stream + (size_t)(s->start[l] + row) * width + k * LANES;
			v[l] = READ(from);
#if __has_builtin(__builtin_prefetch)
			__builtin_prefetch((const void *)(size_t)(from + ahead * LANES * width), 0, 2);
#endif
		}
		transpose(v);
		EACH_LANE tile[k * LANES + l] = v[l];
	}
}

APART void write_ragged(const realv *tile, global real *stream, int width, const lanes_t *s, int row) {
	for (int k = 0; k < width; k++) {
		realv v[LANES];
		EACH_LANE v[l] = tile[k * LANES + l];
		transpose(v);
		for (int l = 0; l < LANES; l++) {
			global real *to = stream + (size_t)(s->start[l] + row) * width + k * LANES;
			int left = min(s->length[l] - row, LANES) * width - k * LANES;
			if (left >= LANES)
				WRITE(to, v[l]);
			else
				for (int i = 0; i < left; i++) to[i] = ((const real *)&v[l])[i];
		}
	}
}

// Whole aligned vectors go round the cache, which spares reading them first.
INLINE void write_tile(const realv *tile, global real *stream, int width, const lanes_t *s, int row) {
	size_t offsets = (size_t)stream | (size_t)(s->starts & -s->starts) * width * sizeof(real);
	if (row + LANES > s->shortest || offsets % sizeof(realv)) {
		write_ragged(tile, stream, width, s, row);
		return;
	}
#pragma unroll 1
	for (int k = 0; k < width; k++) {
		realv v[LANES];
		EACH_LANE v[l] = tile[k * LANES + l];
		transpose(v);
		EACH_LANE {
			global realv *to = (global realv *)(stream + (size_t)(s->start[l] + row) * width) + k;
#if __has_builtin(__builtin_nontemporal_store)
			__builtin_nontemporal_store(v[l], to);
#else
			*to = v[l];
#endif
		}
	}
}
