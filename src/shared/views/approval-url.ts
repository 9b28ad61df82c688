/** An approval's page, as the API, the cards and the terminal give it. */
export function approvalUrl(baseUrl: string, id: string): string {
  return `${baseUrl}/approvals/${id}`;
}
