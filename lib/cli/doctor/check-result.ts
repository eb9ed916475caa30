import { causeOf } from "../../core/text";

/** The result of one check. `unchecked` means that it could not be made from here, which says nothing of the stack. */
export interface DoctorFinding {
  readonly status: "ok" | "warning" | "fault" | "unchecked";
  /** What was checked, such as `source payments`. */
  readonly subject: string;
  readonly message: string;
  readonly fix?: string;
}

export function ok(subject: string, message: string): DoctorFinding {
  return { status: "ok", subject, message };
}

export function warning(subject: string, message: string, fix: string): DoctorFinding {
  return { status: "warning", subject, message, fix };
}

export function fault(subject: string, message: string, fix: string): DoctorFinding {
  return { status: "fault", subject, message, fix };
}

export function unchecked(subject: string, message: string, fix: string): DoctorFinding {
  return { status: "unchecked", subject, message, fix };
}

const DENIED = /AccessDenied|AuthorizationError|not authorized|_AUTHORIZATION_FAILED|Could not load credentials/i;
const UNREACHABLE =
  /cannot connect|ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|E(HOST|NET)UNREACH|timed? ?out|no answer/i;
const LONGEST_CHECK = 25_000;

export interface Remedies {
  /** For a failure that has none of the causes below. */
  readonly fix: string;
  /** What the caller must be allowed. */
  readonly permission?: string;
  /** Set if the thing may lie in a network that only the functions can reach. */
  readonly ifUnreachable?: string;
}

/** Runs a check, and turns its failure into a finding. A check runs with the caller's rights, not the functions'. */
export async function attempt(
  subject: string,
  { fix, permission, ifUnreachable }: Remedies,
  check: () => Promise<DoctorFinding | DoctorFinding[]>,
): Promise<DoctorFinding[]> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer in ${LONGEST_CHECK / 1000} seconds`)), LONGEST_CHECK);
  });
  try {
    return [await Promise.race([check(), timeout])].flat();
  } catch (error) {
    const { name, code = "" } = error as NodeJS.ErrnoException;
    const message = causeOf(error) || code || name;
    if (permission && DENIED.test(`${name} ${message}`))
      return [unchecked(subject, message, `allow yourself ${permission}`)];
    if (ifUnreachable && UNREACHABLE.test(`${code} ${message}`)) return [unchecked(subject, message, ifUnreachable)];
    return [fault(subject, message, fix)];
  } finally {
    clearTimeout(timer);
  }
}
