# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/spi/spiflash,sim.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Simulated SPI controller with serial flash chips

maintainers:
  - Spiflash maintainers <maintainers@users.noreply.spiflash.example>

description:
  A board that exists only in software, for trying and testing flash drivers.
  It has an SPI controller, a model of a chip behind each chip select, and
  switches for the chips' supplies.

properties:
  compatible:
    const: spiflash,sim

  regulators:
    type: object
    description:
      Each child powers the chips that name it as their vcc-supply. They have no
      power until it is enabled.
    patternProperties:
      "^vcc[0-9a-f]$":
        $ref: /schemas/regulator/regulator.yaml#
        unevaluatedProperties: false
    additionalProperties: false

  spi:
    $ref: /schemas/spi/spi-controller.yaml#
    unevaluatedProperties: false

    properties:
      spiflash,plain-messages:
        type: boolean
        description:
          Takes ordinary SPI messages on one lane and no memory operations. The
          controller's other properties then have no effect.

      spiflash,data-lanes:
        $ref: /schemas/types.yaml#/definitions/uint32
        enum: [1, 2, 4]
        default: 1
        description: The widest data phase.

      spiflash,address-lanes:
        $ref: /schemas/types.yaml#/definitions/uint32
        enum: [1, 2, 4]
        description: The widest address or dummy phase, if narrower than the data.

      spiflash,max-address-bytes:
        $ref: /schemas/types.yaml#/definitions/uint32
        minimum: 1
        maximum: 8
        default: 8
        description: The longest address.

      spiflash,fifo-size:
        $ref: /schemas/types.yaml#/definitions/uint32
        minimum: 1
        description: The most data bytes in one operation. Unlimited if absent.

      spiflash,direct-mapping:
        type: boolean
        description: Offers direct mappings for reads and writes.

      spiflash,status-polling:
        type: boolean
        description: Polls a status register by itself, holding the bus meanwhile.

    patternProperties:
      "^flash@[0-9a-f]$":
        type: object
        additionalProperties: true

        properties:
          spiflash,sim-model:
            $ref: /schemas/types.yaml#/definitions/string
            enum:
              - fm25ls02bi3
              - fm25q16
              - ft25h04
              - ft25h02
              - th25d-40la
              - nx25f011b
              - nx25f021b
              - nx25f041b
              - jesd216
              - none
            description:
              The chip in the socket. If absent, the part that the compatible
              names, or else the label. jesd216 is a 32 MiB NOR known only by its
              SFDP table, and none is an empty socket.

          spiflash,sim-identity:
            $ref: /schemas/types.yaml#/definitions/string
            pattern: "^(fudan|kioxia|[0-9a-f]{6})$"
            description:
              Three other ID bytes for a NAND or NOR. With kioxia, the NAND has the
              ID and ECC codes of the TC58CVG1S3HRAIJ.

          spiflash,sim-seed:
            $ref: /schemas/types.yaml#/definitions/uint32
            description: Decides torn data and flipped bits. The chip select if absent.

          spiflash,sim-loses-power-in-suspend:
            type: boolean
            description: The chip has no power while the system sleeps.

          spiflash,sim-wp-holds-all-registers:
            type: boolean
            description: On the NAND, BRWD with WP# low holds every feature register.

          spiflash,sim-sfdp:
            type: boolean
            description: An FM25Q16 or FT25H has a truthful SFDP table.

          spiflash,sim-single-lane:
            type: boolean
            description: The FM25Q16 is an FM25S16, with the same ID and no wide commands.

          spiflash,sim-factory-locked:
            type: boolean
            description: The FM25Q16's OTP area is locked and holds a serial number.

          spiflash,sim-swapped-suspend-flags:
            type: boolean
            description: The TH25D shows a suspended erase in S10 rather than S15.

          spiflash,sim-erase-error-bit:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [0, 1, 2, 5]
            default: 2
            description: The place of EE in a NexFlash status register.

          spiflash,sim-write-error-bit:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [0, 1, 2, 5]
            default: 1
            description: The place of EW.

          spiflash,sim-power-detect-bit:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [0, 1, 2, 5]
            default: 0
            description: The place of PD.

          spiflash,sim-spare-status-bit:
            type: boolean
            description: The one of those four bits that has no use reads as 1.

required:
  - compatible
  - spi

additionalProperties: false

examples:
  - |
    simulator {
        compatible = "spiflash,sim";

        regulators {
            flash_vcc: vcc0 {
                regulator-name = "flash-vcc";
            };
        };

        spi {
            #address-cells = <1>;
            #size-cells = <0>;
            spiflash,data-lanes = <2>;
            spiflash,fifo-size = <64>;

            flash@0 {
                compatible = "tsingteng,th25d-40la", "jedec,spi-nor";
                reg = <0>;
                label = "boot";
                spi-max-frequency = <85000000>;
                spi-rx-bus-width = <2>;
                vcc-supply = <&flash_vcc>;
            };
        };
    };
