/* unblink-nrf52840 MEMORY_FILE SERIAL_FD. The memory file is the bench's, with the flash at 0. */
#define _XOPEN_SOURCE 700

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "emulator.h"

#define TURN_NS 1000000U         /* of the chip's time, between looks at the host */
#define MOST_BEHIND_NS 400000000 /* more is not made up for: the chip's clock has stood still */
#define SECOND_NS 1000000000

int host_socket;
static uint8_t *memory;
static int64_t turn_due_ns; /* on the host's clock */

uint8_t *ub_bench_memory(void) { return memory; }
void ub_bench_cut_power(void) { _exit(UB_BENCH_POWER_CUT_STATUS); }

void refuse(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "(near address 0x%X, ", (unsigned)program_counter());
    vfprintf(stderr, format, arguments);
    fputs(")\n", stderr);
    va_end(arguments);
    _exit(EXIT_FAILURE);
}

static int64_t host_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * SECOND_NS + now.tv_nsec;
}

/* Keeps the chip's time from running ahead of the host's. */
static void take_turn(void) {
    const uint32_t speed_ppm = ub_bench()->speed_ppm;
    turn_due_ns += speed_ppm == 0 ? 0 : (int64_t)TURN_NS * 1000000 / speed_ppm;
    const int64_t ahead_ns = turn_due_ns - host_ns();
    if (ahead_ns > 0) {
        nanosleep(&(struct timespec){ahead_ns / SECOND_NS, ahead_ns % SECOND_NS}, NULL);
    } else if (ahead_ns < -MOST_BEHIND_NS) {
        turn_due_ns -= ahead_ns + MOST_BEHIND_NS;
    }
    exchange_with_host();
    set_alarm(ALARM_HOST, now_ns + TURN_NS, take_turn);
}

int main(int count, char **values) {
    if (count != 3) {
        fputs("This is an emulator; start it with: unblink emulate --board nrf52840\n", stderr);
        return 2;
    }
    const int file = open(values[1], O_RDWR);
    memory = mmap(NULL, UB_BENCH_FILE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory == MAP_FAILED) {
        perror(values[1]);
        return EXIT_FAILURE;
    }
    host_socket = atoi(values[2]);
    fcntl(host_socket, F_SETFL, O_NONBLOCK);

    uint32_t noise = ub_bench()->entropy; /* RAM comes up with anything in it */
    for (size_t i = 0; i < RAM_BYTES; i++) {
        noise = noise * 1664525U + 1013904223U;
        ram[i] = (uint8_t)(noise >> 24);
    }
    turn_due_ns = host_ns();
    set_alarm(ALARM_HOST, TURN_NS, take_turn);
    start_world();
    for (uint32_t reason = 0;; reason = run_processor()) {
        ub_bench()->boots++;
        reset_peripherals(reason);
    }
}
