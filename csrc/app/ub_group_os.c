/* MCUmgr's operating system group. */
#include "ub_app.h"

static int echo(ub_smp_call *call) {
    const char *text;
    size_t size;
    if (!ub_cbor_text(ub_cbor_get(call->body, "d"), &text, &size)) {
        return UB_RC_INVALID;
    }
    ub_cbor_put_text_of(call->reply, "r", text, size);
    return UB_RC_OK;
}

static int reset(ub_smp_call *call) {
    (void)call;
    ub_app_reset_soon();
    return UB_RC_OK;
}

static int parameters(ub_smp_call *call) {
    ub_cbor_put_int(call->reply, "buf_size", UB_SMP_MAX_BYTES);
    ub_cbor_put_int(call->reply, "buf_count", 1);
    return UB_RC_OK;
}

static const ub_smp_command commands[] = {
    {UB_OS_ECHO, echo, echo},
    {UB_OS_RESET, NULL, reset},
    {UB_OS_PARAMETERS, parameters, NULL},
};

const ub_smp_group ub_group_os = {UB_GROUP_OS, commands, UB_COUNT_OF(commands)};
