"""`saabtrain --codec extended`: kernels alone under the shipped models (`kernels`), or all models too (`training`)."""
