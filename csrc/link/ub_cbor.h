/* As much of CBOR (RFC 8949) as SMP needs, in place and without a heap. */
#ifndef UB_CBOR_H
#define UB_CBOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Bytes that start with an item. Reading it as the wrong type, or past `end`, returns false;
 * so does reading a zeroed one, which stands for an absent item. */
typedef struct {
    const uint8_t *at;
    const uint8_t *end;
} ub_cbor;

typedef struct {
    ub_cbor rest;
    uint64_t left; /* items; UINT64_MAX for a list that ends with a break */
} ub_cbor_list;

bool ub_cbor_int(ub_cbor item, int64_t *value);
bool ub_cbor_int32(ub_cbor item, int32_t lowest, int32_t highest, int32_t *value);
bool ub_cbor_bool(ub_cbor item, bool *value);
bool ub_cbor_text(ub_cbor item, const char **text, size_t *size); /* not terminated */
bool ub_cbor_bytes(ub_cbor item, const uint8_t **bytes, size_t *size);
bool ub_cbor_is(ub_cbor item, const char *text);

/* Both check the whole list first. A map yields key, value, key, value. */
bool ub_cbor_array(ub_cbor item, ub_cbor_list *list);
bool ub_cbor_map(ub_cbor item, ub_cbor_list *list);
bool ub_cbor_next(ub_cbor_list *list, ub_cbor *item);

/* The value under `key`, or an absent item. */
ub_cbor ub_cbor_get(ub_cbor map, const char *key);

/* `size` goes on counting past `capacity`, so one check at the end finds an overflow. */
typedef struct {
    uint8_t *bytes;
    size_t capacity;
    size_t size;
} ub_cbor_writer;

/* Each writes `key` first, unless it is NULL. */
void ub_cbor_put_int(ub_cbor_writer *out, const char *key, int64_t value);
void ub_cbor_put_bool(ub_cbor_writer *out, const char *key, bool value);
void ub_cbor_put_text(ub_cbor_writer *out, const char *key, const char *text);
void ub_cbor_put_text_of(ub_cbor_writer *out, const char *key, const char *text, size_t size);
void ub_cbor_put_bytes(ub_cbor_writer *out, const char *key, const uint8_t *bytes, size_t size);
void ub_cbor_open_array(ub_cbor_writer *out, const char *key);
void ub_cbor_open_map(ub_cbor_writer *out, const char *key);
void ub_cbor_close(ub_cbor_writer *out);

#endif
