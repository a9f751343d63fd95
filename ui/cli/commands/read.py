"""Read one value from a Modbus, OPC UA, S7 or Logix device. It never writes."""

import argparse
import os
import sys
from dataclasses import asdict, replace

from plant_io.connection import Credentials, probe, read_once
from plant_io.devices import (
    ByteOrder,
    DataType,
    Device,
    Notation,
    Point,
    Protocol,
    Security,
    Table,
    format_address,
    looks_manual,
    parse_address,
    parse_url,
    typed_place,
)
from projects.folders import config_folder
from ui.cli.output import Output, finite_float, table
from workbench.errors import InputError
from workbench.signals import Quality

_PASSWORD = "PLANT_WORKBENCH_PASSWORD"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "url",
        metavar="URL",
        help="modbus://HOST:502, modbus+rtu://COM3?baud=9600, opc.tcp://HOST:4840, s7://HOST?rack=0&slot=1, "
        "logix://HOST?slot=0, ...",
    )
    add(
        "--address",
        metavar="N",
        help="the wire address, counted from 0; or an OPC UA node id, an S7 address or a Logix tag name",
    )
    add("--notation", choices=_names(Notation), default="wire", help="manual: 40001 is holding register 0")
    add("--table", type=str.lower, choices=_names(Table), help="default: holding")
    add(
        "--type",
        type=str.lower,
        choices=[*_names(DataType), "int8", "uint8"],
        help="default: uint16, or bit in a table of bits; for S7, the address's usual type",
    )
    add("--order", type=str.upper, choices=_names(ByteOrder), default="ABCD", help="default: ABCD")
    add("--bit", type=int, default=0, metavar="N", help="which bit of a register, for --type bit")
    add("--unit", type=int, metavar="N", help="the Modbus unit id; default: the URL's ?unit=N, or 1")
    add("--scale", type=finite_float, default=1.0, help="value = raw * scale + offset")
    add("--offset", type=finite_float, default=0.0, help="see --scale")
    add("--timeout", type=finite_float, default=2.0, metavar="SECONDS", help="default: 2")
    add("--probe", action="store_true", help="show the address decoded as every type, in every byte order")
    add("--node", metavar="ID", help="an OPC UA node id, such as 'ns=2;s=TI101'")
    add(
        "--browse",
        action="store_true",
        help="list what is under an OPC UA node or a Logix tag, or at the top",
    )
    add("--security", choices=_names(Security), default="none", help="for OPC UA")
    add("--trust", default="", metavar="SHA256", help="the fingerprint of the server certificate to accept")
    add("--user", default="", help=f"an OPC UA user; the password is taken from {_PASSWORD}")


def _names(choices: type[Notation | Table | DataType | ByteOrder | Security]) -> list[str]:
    return [choice.value for choice in choices]


def run(args: argparse.Namespace) -> Output:
    device = _device(args)
    output = _look(device, args)
    if device.caution:
        print(f"Warning: {device.caution}", file=sys.stderr)
    return output


def _device(args: argparse.Namespace) -> Device:
    endpoint = parse_url(args.url)
    if args.unit is not None:
        if not 0 <= args.unit <= 255:
            raise InputError(f"--unit must be from 0 to 255, not {args.unit}")
        endpoint = replace(endpoint, unit=args.unit)
    return Device(
        endpoint.place,
        endpoint.url,
        timeout_s=args.timeout,
        user=args.user,
        security=Security(args.security),
        trusted_certificate=args.trust,
    )


def _look(device: Device, args: argparse.Namespace) -> Output:
    endpoint = device.endpoint
    credentials = Credentials(os.environ.get(_PASSWORD, ""), config_folder() / "certificates")
    if endpoint.protocol is Protocol.OPC_UA:
        if args.browse:
            return _browse(device, credentials, args.node or args.address)
        point = _node(args)
    elif endpoint.protocol is Protocol.LOGIX and args.browse:
        return _browse_logix(device, args.address or args.node or "")
    elif not endpoint.protocol.modbus:
        point = _named(args, endpoint.protocol)
    else:
        point = _register(args)
        if args.probe:
            return _probe(device, point)
    point = replace(point, scale=args.scale, offset=args.offset)
    reading, detail, _ = read_once(replace(device, points=(point,)), credentials)[point.name]
    if reading.quality is Quality.REFUSED:
        manual = args.notation == "wire" and looks_manual(point.address or 0)
        hint = f". If {point.address} is a manual's number, add --notation manual" * manual
        raise InputError(f"{endpoint.place}, {point.name}: {detail}{hint}")
    quality = reading.quality.label
    is_typed = endpoint.protocol.modbus or endpoint.protocol is Protocol.S7
    digits = 7 if point.type is DataType.FLOAT32 and is_typed else 16
    text = table(["Address", "Value", "Quality"], [[point.name, f"{reading.value:.{digits}g}", quality]])
    data = {"value": reading.value, "quality": quality, "detail": detail, "time": reading.time}
    return Output(f"{text}\n{detail}".rstrip(), data)


def _node(args: argparse.Namespace) -> Point:
    if args.probe or not (node := args.node or args.address):
        raise InputError("An OPC UA server needs --node, such as 'ns=2;s=TI101'; --browse lists its nodes")
    return Point(node, node=node)


def _named(args: argparse.Namespace, protocol: Protocol) -> Point:
    if args.probe or args.browse or not (text := args.address or args.node):
        example = "DB1.DBD4" if protocol is Protocol.S7 else "TIC101.PV"
        other = ", without --probe or --browse" if protocol is Protocol.S7 else "; --browse lists its tags"
        raise InputError(f"This controller needs --address, such as {example}{other}")
    if protocol is Protocol.LOGIX:
        return Point(text, node=text)
    place = typed_place(text, args.type or "")
    return Point(f"{place.address} ({place.type_name})", type=place.type, node=place.address)


def _register(args: argparse.Namespace) -> Point:
    if args.address is None or args.node or args.browse:
        raise InputError("A Modbus device needs --address N; --node and --browse are for OPC UA")
    where, address = parse_address(args.address, Notation(args.notation), Table(args.table or "holding"))
    if args.table and where != args.table:
        raise InputError(f"{args.address} is in the {where} table, not the {args.table} table")
    if args.type in ("int8", "uint8"):
        raise InputError(f"A Modbus register has 16 bits; --type {args.type} is for S7")
    kind = DataType(args.type or ("bit" if where.holds_bits else "uint16"))
    name = f"{where} {address} ({format_address(where, address, Notation.MANUAL)})"
    return Point(name, address, kind, ByteOrder(args.order), where, args.bit)


def _probe(device: Device, point: Point) -> Output:
    found = probe(device, point.table, point.address or 0)
    rows = [[kind, *(f"{value:.9g}" for value in values.values())] for kind, values in found.values.items()]
    orders = list(next(iter(found.values.values())))
    cells = " ".join(f"0x{cell:04X}" for cell in found.cells)
    return Output(f"{point.name}: {cells}\n{table(['Type', *orders], rows)}", asdict(found))


def _browse(device: Device, credentials: Credentials, node: str | None) -> Output:
    from plant_io.opcua import Browser

    with Browser(device, credentials) as browser:
        children = browser.children(node) if node else browser.children()
    rows = [[child.name, child.node, child.type, child.value, child.unit] for child in children]
    return Output(
        table(["Name", "Node", "Type", "Value", "Unit"], rows), {"nodes": list(map(asdict, children))}
    )


def _browse_logix(device: Device, name: str) -> Output:
    from plant_io.logix import Browser

    children = Browser(device).children(name)
    rows = [[child.node, child.type, child.value, child.description] for child in children]
    return Output(table(["Name", "Type", "Value", "Note"], rows), {"nodes": list(map(asdict, children))})
