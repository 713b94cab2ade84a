/* The buffers behind the HAL's pipes, paced to the bench's baud rate and radio throughput. */
#ifndef UB_PIPES_H
#define UB_PIPES_H

#include "hal.h"

/* Each port provides this. It takes what it can without waiting, and returns how much. */
size_t ub_pipes_transmit(hal_pipe pipe, const uint8_t *bytes, size_t size);

/* Transmits what the pace allows. Returns true if that made room. Not for interrupts. */
bool ub_pipes_drain(void);

/* For one producer, which may be an interrupt. */
size_t ub_pipes_receive_room(hal_pipe pipe);
void ub_pipes_receive(hal_pipe pipe, uint8_t byte);

#endif
