/* The application in flash and RAM, with the symbols of ub_processor.h. A port's app.ld includes
 * this in its SECTIONS, at the address where the image is to start. Link in csrc, or give that
 * folder with -L. */
.text : {
    ub_image_start = .;
    KEEP(*(.vectors))
    *(.text*)
    *(.rodata*)
    . = ALIGN(8);
}
.ARM.exidx : { *(.ARM.exidx*) }
ub_data_load = ALIGN(8);

/* The stack comes first, so that an overflow runs out of RAM rather than into the data. */
.stack 0x20000000 (NOLOAD) : {
    ub_stack_start = .;
    . += 6144;
    ub_stack_end = .;
}
.data : AT(ub_data_load) {
    ub_data_start = .;
    *(.data*)
    . = ALIGN(8);
    ub_data_end = .;
}
ub_image_end = ub_data_load + SIZEOF(.data);
.bss (NOLOAD) : AT(ADDR(.bss)) {
    ub_bss_start = .;
    *(.bss*)
    *(COMMON)
    . = ALIGN(8);
    ub_bss_end = .;
}
