/* A structure of settings to and from a CBOR map, by a table of its fields. */
#ifndef UB_SCHEMA_H
#define UB_SCHEMA_H

#include "ub_cbor.h"

/* A text is a char array with room for its longest. The others are int32_t. */
typedef enum { UB_NUMBER, UB_SWITCH, UB_WORD, UB_TEXT } ub_field_kind;

typedef struct {
    const char *name;
    size_t offset;
    ub_field_kind kind;
    size_t count;             /* more than 1 makes it a list */
    int32_t lowest, highest;  /* of a number, or of a text's length */
    const int32_t *numbers;   /* if only these are allowed; ends with 0 */
    const char *const *words; /* a word is stored as its place here; ends with NULL */
} ub_field;

typedef struct {
    const ub_field *fields;
    size_t count;
} ub_schema;

/* False if the value is not allowed; the field is then partly changed. */
bool ub_schema_read(const ub_field *field, void *record, ub_cbor value);

/* Applies a map of changes. Returns NULL, or why not, in words that last until the next call. */
const char *ub_schema_change(const ub_schema *schema, void *record, ub_cbor changes);

void ub_schema_write(const ub_schema *schema, const void *record, ub_cbor_writer *out,
                     const char *key);

#endif
