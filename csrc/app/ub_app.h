/* What the command handlers share: the settings in force, and the list of SMP groups. */
#ifndef UB_APP_H
#define UB_APP_H

#include "ub_config.h"
#include "ub_smp.h"

#ifndef UB_FIRMWARE_VERSION
#error "the build defines UB_FIRMWARE_VERSION, as a string"
#endif

/* From ub_group_*.c. */
extern const ub_smp_group ub_group_os, ub_group_image, ub_group_headset, ub_group_hil;
extern const ub_smp_group ub_group_calibration, ub_group_update;

/* Those that the main loop serves; ends with NULL. */
extern const ub_smp_group *const ub_app_groups[];

/* While one link has the stream, a request by the other may not disturb it. */
bool ub_app_streams_elsewhere(const ub_smp_call *call);
int ub_app_refuse_as_busy(ub_smp_call *call);

/* The signed image's version; UB_FIRMWARE_VERSION on a board without a bootloader. */
const char *ub_app_version(void);

const ub_config *ub_app_config(void);

/* Puts valid settings in force, without storing them. Only what they change is restarted. */
void ub_app_configure(const ub_config *config);

/* The amplifier's alternating lead-off current. It is never stored, and ends with the stream. */
void ub_app_measure_impedance(bool on);

/* Starts a fresh core with the settings in force, from the calibration if that fits them. */
void ub_app_restart_core(void);

/* Resets once the reply has had time to leave. */
void ub_app_reset_soon(void);

#endif
