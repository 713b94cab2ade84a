/* The application. The build gives its place in the slot as --defsym=ub_origin=ADDRESS. */
ENTRY(nrf_on_reset)

SECTIONS
{
    . = ub_origin;
    INCLUDE ports/cortex_m/sections.ld
    /* Only a test that injects camera frames uses this. */
    ub_spare_picture = ub_bss_end;
    ASSERT(ub_spare_picture + 19200 <= 0x2003F800, "the variables run into the retained RAM")
}
