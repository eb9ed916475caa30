import type { IPv4, IPv6 } from "ipaddr.js";
import { builtin, type Builtins } from "../language";
import { spend } from "../values/budget";
import { asFloat, asList, asText, failExpecting } from "../values/expect";
import { double } from "../values/numbers";
import { kindOf, ComputedValue, type Value } from "../values/value";

const EARTH_RADIUS_KM = 6371.0088;
const LONGEST_ADDRESS = 100;

function radians(value: Value, what: string, limit: number): number {
  const degrees = asFloat(value);
  return Math.abs(degrees) <= limit ? (degrees * Math.PI) / 180 : failExpecting(`a ${what} within ±${limit}`, value);
}

/** Along a great circle, by the haversine formula. */
function distanceKm(lat1: Value, lon1: Value, lat2: Value, lon2: Value): Value {
  const [from, to] = [radians(lat1, "latitude", 90), radians(lat2, "latitude", 90)];
  const across = radians(lon2, "longitude", 360) - radians(lon1, "longitude", 360);
  const haversine = Math.sin((to - from) / 2) ** 2 + Math.cos(from) * Math.cos(to) * Math.sin(across / 2) ** 2;
  return double(2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, Math.sqrt(haversine))));
}

let library: typeof import("ipaddr.js") | undefined;

/** An IPv4 address inside an IPv6 one is read as IPv4. Short and octal forms, such as `10.1`, are no addresses. */
function addressIn(text: string): IPv4 | IPv6 | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only for rules that test addresses
  library ??= require("ipaddr.js") as typeof import("ipaddr.js");
  spend(50);
  if (text.length > LONGEST_ADDRESS) return undefined;
  const valid = text.includes(":") ? library.IPv6.isValid(text) : library.IPv4.isValidFourPartDecimal(text);
  return valid ? library.process(text) : undefined;
}

class Subnet extends ComputedValue {
  readonly kind = "other";
  readonly noun = "a range of addresses";
  private readonly base: IPv4 | IPv6;
  private readonly bits: number;

  constructor(value: Value) {
    super();
    const [, written = "", prefix] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(asText(value)) ?? [];
    const base = addressIn(written);
    const width = base?.kind() === "ipv4" ? 32 : 128;
    const hostBits = prefix === undefined ? 0 : (written.includes(":") ? 128 : 32) - Number(prefix);
    if (!base || hostBits < 0 || hostBits > width) failExpecting("a range such as '10.0.0.0/8'", value);
    this.base = base;
    this.bits = width - hostBits;
  }

  has(address: IPv4 | IPv6): boolean {
    return address.kind() === this.base.kind() && address.match(this.base, this.bits);
  }
}

function subnetsOf(value: Value): Subnet[] {
  const ranges = kindOf(value) === "list" ? asList(value) : [value];
  return ranges.map((range) => (range instanceof Subnet ? range : new Subnet(range)));
}

function ipInRange(ip: Value, ...ranges: Value[]): boolean {
  const address = addressIn(asText(ip)) ?? failExpecting("an IP address", ip);
  return ranges.some((range) => subnetsOf(range).some((subnet) => subnet.has(address)));
}

export const PLACE_FUNCTIONS: Builtins = {
  distanceKm: builtin(4, distanceKm),
  ipInRange: builtin([2, Infinity], ipInRange, {
    prepare: (value, position) => (position === 0 ? value : subnetsOf(value)),
  }),
};
