export { withoutLate } from "./time-order";
