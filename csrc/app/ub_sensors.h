/* Collects the amplifier's and the camera's samples, and hands them to the pipeline in order. */
#ifndef UB_SENSORS_H
#define UB_SENSORS_H

#include "ub_ads1299.h"
#include "ub_pipeline.h"

typedef struct {
    ub_ads1299_error amplifier; /* how its last start went */
    uint32_t overruns;          /* samples lost because the main loop was late */
    uint32_t bad_reads;         /* samples lost to a malformed status word */
    uint32_t most_waiting;      /* samples in the queue at once */
} ub_sensors_status;

void ub_sensors_start(const ub_ads1299_setup *setup);

/* Hands over what is waiting, and takes no more. */
void ub_sensors_stop(void);

/* The samples go to `consumer` in place of the pipeline, until it is set to NULL. */
void ub_sensors_divert(void (*consumer)(const ub_input *input));

/* Hands over one sample, if one is waiting. */
bool ub_sensors_poll(void);

ub_sensors_status ub_sensors_read_status(void);

#endif
