const WRITE_FAILURE =
  /ENOSPC|EDQUOT|EROFS|EFBIG|EACCES: .*, mkdir|IO error|disk I\/O error|disk is full|readonly database/;

/** Whether a file could not be written. SQLite and the embedded table say so only in their messages. */
export function isWriteFailure(error: unknown): boolean {
  return error instanceof Error && WRITE_FAILURE.test(error.message);
}

/** What the command prints for an error that ends it. */
export function describeFailure(error: Error): string {
  const advice = isWriteFailure(error) ? ". Check that the disk has room, and that the folder can be written" : "";
  return `lambda-cep: ${error.message}${advice}`;
}
