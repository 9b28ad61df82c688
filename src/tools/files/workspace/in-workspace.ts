import { errorCode, HoldpointError } from "../../../shared/base/errors.ts";
import { openWorkspace, type Workspace } from "./workspace.ts";

export type InWorkspace = <T>(work: (workspace: Workspace) => Promise<T>) => Promise<T>;

const DENIED = "The system does not permit that for this path. Use another, or ask the operator for access.";
/** Our own messages for system errors, because the system's messages contain the host's paths. */
const SYSTEM_FAULTS: Readonly<Record<string, string>> = {
  EACCES: DENIED,
  EPERM: DENIED,
  EROFS: "The workspace is on a read-only disk. Ask the operator to mount it for writing.",
  ENOSPC: "The disk is full, so nothing was changed. Ask the operator to free some space.",
  EDQUOT: "The disk quota is used up, so nothing was changed. Ask the operator to free some space.",
  ENAMETOOLONG: "A name in the path is too long for the file system. Use a shorter one.",
  ENOENT: "The file or its folder was removed during the call. Look again with list_files.",
  EXDEV: "The two paths are on different disks, and a move stays on one. Choose a path on the same disk.",
  EBUSY: "The file is in use by the system or another program. Try again later.",
};

/** Opens the workspace anew for each piece of work, and words the system's errors. */
export function createWorkspaceOpener(folder: string, offLimits: string[]): InWorkspace {
  return async (work) => {
    try {
      return await work(await openWorkspace(folder, offLimits));
    } catch (error) {
      const fault = SYSTEM_FAULTS[errorCode(error) ?? ""];
      throw fault ? new HoldpointError(fault) : error;
    }
  };
}
