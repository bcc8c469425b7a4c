"""From results to decisions and papers: sensitivity, reproduction, reports and exports."""
