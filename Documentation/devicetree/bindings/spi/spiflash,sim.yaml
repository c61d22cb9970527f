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
  switches for the chips' supplies and reset pins.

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

  gpio:
    type: object
    description:
      Line N is RESET# of the chip at chip select N. It starts low if that chip
      has reset-gpios. The chip is silent while the line is low, and comes back
      as from a loss of power 1 ms after the line rises.
    properties:
      gpio-controller: true
      "#gpio-cells":
        const: 2
    required:
      - gpio-controller
      - "#gpio-cells"
    additionalProperties: false

  spi:
    $ref: /schemas/spi/spi-controller.yaml#
    unevaluatedProperties: false

    properties:
      spiflash,plain-messages:
        type: boolean
        description:
          Takes ordinary SPI messages on one lane and no memory operations. The
          properties for those then have no effect. Otherwise it takes both,
          unless it has a FIFO size or imitates another controller.

      spiflash,cuts-transfers-to:
        $ref: /schemas/types.yaml#/definitions/uint32
        minimum: 1
        description:
          Moves only this many bytes of each transfer of an ordinary message. It
          reports success, and declares no limit.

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

      spiflash,imitates:
        $ref: /schemas/types.yaml#/definitions/string
        enum: [cadence, zynq, npcm, bspi, rockchip, qpic, mtk-snfi]
        description:
          Splits, rewrites or drops operations as that real controller does. The
          last two have an ECC engine, which a NAND selects with a nand-ecc-engine
          that names the simulator's own node.

      spiflash,fixed-rate-hz:
        minimum: 1000
        description: Runs at this clock rate, whatever a device asks for.

      spiflash,keeps-first-rate:
        type: boolean
        description: Runs each chip at the rate that its first operation asked for.

      spiflash,no-per-operation-rates:
        type: boolean
        description: Refuses an operation that asks for less than its device's rate.

      spiflash,names-devices:
        type: boolean
        description:
          Names each memory after the simulator's device and the chip select, as
          in simulator.1.

    patternProperties:
      "^flash@[0-9a-f]$":
        type: object
        additionalProperties: true

        properties:
          spiflash,sim-model:
            $ref: /schemas/types.yaml#/definitions/string
            enum:
              - fm25ls02bi3
              - fm25s01
              - fm25ls01
              - fm25s01a
              - fm25s02a
              - fm25s01bi3
              - fm25s02bi3
              - fm25g01b
              - fm25g02b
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

          spiflash,sim-load-clears-cache:
            type: boolean
            description: On the NAND, 02h and 32h first fill the cache with FFh.

          spiflash,sim-wel-falls-early:
            type: boolean
            description: The NAND's WEL falls as a program or an erase begins.

          spiflash,sim-cache-hides-loads:
            type: boolean
            description:
              A read from the NAND's cache returns the page read last, whatever has
              been loaded since.

          spiflash,sim-unchecked-factory-pages:
            type: boolean
            description:
              The NAND's unique ID is not followed by its complement, and its
              parameter page has another CRC than ONFI's.

          spiflash,sim-uncorrectable-code:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [4, 6, 7]
            description: The reserved ECC code that the NAND gives an uncorrectable page.

          spiflash,sim-eight-bits-code:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [4, 6, 7]
            description: The reserved ECC code that the NAND gives eight corrected bits.

          spiflash,sim-power-up-qe:
            $ref: /schemas/types.yaml#/definitions/string
            enum: [clear, set, kept]
            default: clear
            description: What power-up does to the NAND's QE bit.

          spiflash,sim-power-up-protection:
            $ref: /schemas/types.yaml#/definitions/string
            enum: [clear, set, kept]
            default: set
            description: What power-up does to the NAND's block protection.

          spiflash,sim-spare-bytes:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [64, 128]
            description:
              The spare bytes of a NAND's page. Sources differ for the FM25S01,
              FM25LS01 and FM25S02A.

          spiflash,sim-blocks:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [1024, 2048]
            description: The blocks of a NAND. Sources differ for the FM25S02BI3.

          spiflash,sim-one-plane:
            type: boolean
            description: The FM25S02A has one cache, and ignores the bit that selects a plane.

          spiflash,sim-needs-qe:
            type: boolean
            description: The FM25S01, FM25LS01 or FM25S01A needs QE for commands on four lanes.

          spiflash,sim-quad-io-dummy-clocks:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [2, 4]
            description: The dummy clocks of a NAND's EBh, if not those that Linux 7.3 sends.

          spiflash,sim-all-protected:
            $ref: /schemas/types.yaml#/definitions/uint32
            enum: [0x38, 0x7c]
            default: 0x38
            description:
              What the protection register of a NAND without a datasheet holds
              when all blocks are protected.

          spiflash,sim-no-factory-pages:
            type: boolean
            description: The NAND's unique ID and parameter pages are blank.

          spiflash,sim-sfdp:
            type: boolean
            description: An FM25Q16 or FT25H has a truthful SFDP table.

          spiflash,sim-single-lane:
            type: boolean
            description: The FM25Q16 is an FM25S16, with the same ID and no wide commands.

          spiflash,sim-wide-id-address:
            type: boolean
            description: The FM25Q16's EFh and DFh take their address on two and four lanes.

          spiflash,sim-otp-mode-clears-wel:
            type: boolean
            description: The FM25Q16 clears WEL when it enters OTP mode.

          spiflash,sim-slow-otp-lock:
            type: boolean
            description: The FM25Q16's 2Fh takes 300 ms.

          spiflash,sim-slow-resume:
            type: boolean
            description: An erase of the FM25Q16 needs 5 ms between suspends to get further.

          spiflash,sim-stray-commands-upset:
            type: boolean
            description: A NOR is busy for 30 us after an FFh, ABh, 7Ah or C1h in vain.

          spiflash,sim-refusal-keeps-wel:
            type: boolean
            description: A NOR keeps WEL set when a program or an erase meets protected cells.

          spiflash,sim-measured-times:
            type: boolean
            description: A NOR's typical busy times vary as they were captured on silicon.

          spiflash,sim-wel-falls:
            $ref: /schemas/types.yaml#/definitions/string
            enum: [together, early, late, either]
            default: together
            description: When a NOR drops WEL at the end of an operation, against BUSY.

          spiflash,sim-s9-is-qe:
            type: boolean
            description: The TH25D's status bit S9 is QE, as on the TH25Q-40.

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

          spiflash,sim-hides-status-flags:
            type: boolean
            description: EE, EW and PD always read as 0.

          spiflash,sim-false-alarms:
            type: boolean
            description: EE and EW are set by erases and writes that went well, too.

          spiflash,sim-clears-write-enable:
            type: boolean
            description: The end of each erase or write clears WE.

          spiflash,sim-ignores-control-clocks:
            type: boolean
            description: Ones in the control clocks of a command do no harm.

          spiflash,sim-early-on-rising-edge:
            type: boolean
            description: With RCE set, the controller gets each bit one clock early.

          spiflash,sim-falling-edge-max-hz:
            description: The fastest clock at which the output is in time with RCE clear.
            default: 12500000

          spiflash,sim-power-up-us:
            description: How long the chip ignores all commands after power-up.
            default: 0

          spiflash,sim-factory-fill:
            $ref: /schemas/types.yaml#/definitions/uint32
            description: The byte that follows the tag throughout a fresh sector.
            maximum: 255
            default: 255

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
